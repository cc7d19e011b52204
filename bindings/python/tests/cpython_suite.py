"""Runs CPython's own test_bz2 with strz.bz2 in the place of bz2."""

import importlib
import sys
import unittest

import strz.bz2

sys.modules["bz2"] = strz.bz2
test_bz2 = importlib.import_module("test.test_bz2")
assert test_bz2.BZ2File is strz.bz2.BZ2File
# This one looks into the private parts of the standard BZ2File.
del test_bz2.BZ2FileTest.testDecompressLimited
result = unittest.main(test_bz2, argv=["test_bz2"], exit=False).result
sys.exit(not result.wasSuccessful() or result.testsRun < 80)
