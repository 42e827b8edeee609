# Kim and Nelson (2001): stops by itself, with a guaranteed PCS
_target_: policies.plain.kn.KimNelson
