"""How much the decoder will hold. Anything longer is skipped and counted."""

# Bytes between header and CRC. TRACKSTAT takes 40 a signal, so this is about 400 signals.
MAX_BINARY_BODY = 16_384
# The header is 28 bytes today, and the manual says that it may grow.
MAX_BINARY_HEADER = 64
# Bytes in an ASCII log or NMEA sentence. The longest seen is a TRACKSTATA of 4.4 kB.
MAX_ASCII_FRAME = 32_768
MAX_QUOTED_FIELDS = 128
# Characters in a reply, a line of a query's answer, or a line of an abbreviated log.
MAX_TEXT_LINE = 2_048
# Shorter printable runs between line ends turn up in line noise.
MIN_TEXT_LINE = 4
MAX_ABBREVIATED_LINES = 512
MAX_ABBREVIATED_BYTES = 32_768
# A whole number of more bits would overflow a float, or be too long for Python to print.
MAX_NUMBER_BITS = 512
# Values that one converter caches before it starts afresh, and the longest token among them.
MAX_MEMOIZED = 1_024
MAX_MEMOIZED_KEY = 128
