"""The searchers that `auto` shares its budget among, and the local finish that `polish` adds.

Each writes its points into the batch from a given row on, and reads their results from there.
"""
