"""From the claims and the triangle files to each segment's triangles."""
