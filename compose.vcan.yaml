# Puts the rig's SBus on the host's vcan0:
#   docker compose -f compose.yaml -f compose.vcan.yaml up

services:
  # An override cannot take published ports away in every version of Compose, so this one steps aside.
  rig:
    profiles: [without-vcan]

  rig-vcan:
    build:
      context: .
      dockerfile: docker/Dockerfile
      args: [BUILDER_IMAGE, RUNTIME_IMAGE, CARGO_PROFILE]
    # A CAN interface belongs to one network namespace, and cannot be published.
    network_mode: host
    command: [serve, "${VDRIVE_RIG:-vcan.toml}"]
    environment:
      VDRIVE_BIND: 127.0.0.1
      VDRIVE_TOKEN: ${VDRIVE_TOKEN:-}
    volumes:
      - ${VDRIVE_RIG_DIR:-./examples/gantry}:/rig:ro
    cap_drop: [ALL]
