# Online: the highest approximate Gittins index
_target_: policies.plain.gittins.Gittins
