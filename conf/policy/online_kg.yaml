# Online: mean + horizon * knowledge gradient
_target_: policies.plain.online_kg.OnlineKG
