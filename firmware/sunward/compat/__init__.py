"""Released classes that have been superseded, as adapters over the code that replaced them.

A program reaches them by their old paths, through old_names.py. A running board never loads them.
"""
