"""`python choose.py KIND OUTPUT [ALTERNATIVE ...]`"""

import sys

from model import simulate

from orchestrator import select_best

KINDS = {
    "common": {},
    "independent": {"common_random_numbers": False, "scenarios": [0.0, 0.5]},
    "data": {"inputs": {"load": [1.0, 2.0, 2.5, 4.0]}, "draws": 5},
}
alternatives = [int(each) for each in sys.argv[3:]] or [2, 0, 1]
select_best(simulate, alternatives, 120, policy="equal", output=sys.argv[2], **KINDS[sys.argv[1]])
