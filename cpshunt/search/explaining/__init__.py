"""The parts of an explanation: proofs, minimal causes and confirmed remedies."""
