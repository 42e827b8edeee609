"""Risk sets: which alternatives might beat a candidate, given that the inputs are known only through data?"""
