"""Takes a receiver's bytes out of a packet capture.

`pcap` cuts the file into packets, `segments` finds their TCP or UDP payloads, and `ordering` puts
those in the order sent. The file is read twice. The first pass lists its `flows` and gives nothing,
and in the second `reading` follows the chosen one. So a capture from a pipe is first copied to a
temporary file.

Up to 4 MiB waits for a TCP segment that is sent again, and beyond that it counts as missed. Memory
grows with the number of connections, but not with their length. A UDP datagram that is missing
altogether leaves no trace. Tunnels, encrypted links, USB and raw Wi-Fi frames are not read.
"""
