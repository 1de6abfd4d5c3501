-- User-centric, with a join.
WITH heard AS (SELECT user_id, SUM(streams) AS total FROM plays GROUP BY user_id)
SELECT artist_id, SUM(streams / total) AS share
FROM plays JOIN heard USING (user_id)
GROUP BY artist_id
