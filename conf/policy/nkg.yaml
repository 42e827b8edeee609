# Robust: the naive knowledge gradient, which can stick
_target_: policies.robust.nkg.NaiveKG
