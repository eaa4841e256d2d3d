"""Internal. NTRIP, and forwarding RTCM to the receiver."""
