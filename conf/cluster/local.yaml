# RAY_ADDRESS if it is set, else a private Ray on this machine
address: null
workers: null
