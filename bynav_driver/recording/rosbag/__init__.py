"""Takes a receiver's bytes out of a rosbag that another driver wrote.

Only a topic of raw logs or of NMEA sentences holds them. Decoded topics, such as a NavSatFix, are
not read. `reading` chooses the topic, and `storage` opens the files, even those of a folder whose
recorder was cut off before it wrote metadata.yaml. A bag that is compressed, or comes through a
pipe, is unpacked into the temporary folder. Its index is held in memory.

`formats` stands apart so that a bag can be recognised where the `rosbags` library is missing.
"""
