# A random problem of Frazier, Powell and Dayanik (2008), with its own budget
_target_: simulators.generated.RandomProblem
