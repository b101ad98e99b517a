"""Fused loops as machine code for this processor, through LLVM."""
