# Thompson's choice or its challenger (Russo 2016)
_target_: policies.plain.thompson.TopTwoThompson
