"""Child processes that never outlive their parent.

A child's standard input is a pipe from the parent. The system closes it however the parent ends, even by SIGKILL, and
the child then exits. `multiprocessing` gives no such promise, and would run a user's script again in each child.
`children` is the parent's side of this, and `parent` the child's.
"""
