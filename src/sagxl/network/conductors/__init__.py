"""Line constants: from sequence values, from wires on a pole, and from cables."""
