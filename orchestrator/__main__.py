import gc
import sys

gc.set_threshold(100_000)  # start-up makes millions of objects and frees few: looking for cycles costs a fifth of it

from orchestrator.cli import main  # noqa: E402

status = main(sys.argv[1:])
gc.freeze()  # nor is it worth doing on the way out
sys.exit(status)
