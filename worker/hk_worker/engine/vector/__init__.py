"""Turns plain Python arithmetic into vector machine code, one trajectory a lane.

A formula is run once on `Value`s, which record what is done to them (graph). The record is written as
LLVM IR (codegen), compiled and cached (native), and called from a numba loop over arrays (program).
"""
