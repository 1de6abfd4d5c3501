"""Code in, term out: running a formula on stand-ins."""
