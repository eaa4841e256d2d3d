"""Internal. Rotations and geodesy: pure maths, for `nav`, `trajectory` and the tools."""
