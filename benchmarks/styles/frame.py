"""User-centric, from a table with a row for each user and artist."""

import pandas as pd


def shares(plays: pd.DataFrame) -> pd.Series:
    heard = plays.groupby("user")["streams"].transform("sum")
    return plays.assign(share=plays["streams"] / heard).groupby("artist")["share"].sum()
