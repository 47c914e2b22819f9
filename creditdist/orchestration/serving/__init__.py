"""The flow server: it starts the scheduled runs, resumes them, and tells somebody when they go wrong.

It takes the place of Prefect's runner, which ends its runs when the Prefect server is away for three polls,
takes `POST /shutdown` from anyone, and keeps runs apart by a lease that a restart of that server loses.
"""
