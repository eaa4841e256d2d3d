name: Bug report
description: A wrong value, a stall, or an error that misleads
body:
  - type: textarea
    attributes:
      label: What happened, and what did you expect?
      description: Include the command, your parameter file and the node's log.
    validations:
      required: true
  - type: input
    attributes:
      label: Receiver, ROS release, computer, and `bynav --version`
      placeholder: M21 on USB, Humble, Jetson Orin, 0.1.0
    validations:
      required: true
  - type: textarea
    attributes:
      label: The output of `bynav doctor SOURCE --json`
      description: While the node runs, give the doctor its `share.address`.
      render: json
  - type: textarea
    attributes:
      label: A recording that shows it
      description: >-
        Run `bynav record SOURCE fault.bin --duration 300`, or cut one from the black box with
        `--from` and `--to`. Gzip it and drop it here. Passwords are masked, but your position is not.
