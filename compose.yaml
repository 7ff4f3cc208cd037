# `docker compose up` serves the three axes of examples/gantry. See docs/docker.md.

services:
  rig:
    build:
      context: .
      dockerfile: docker/Dockerfile
      # Taken from the environment where it has them.
      args: [BUILDER_IMAGE, RUNTIME_IMAGE, CARGO_PROFILE]
    # The token is waived because the ports are published on loopback only. One that is set counts.
    command: [serve, "${VDRIVE_RIG:-rig.toml}", --no-auth, --allow-host, rig]
    environment:
      VDRIVE_TOKEN: ${VDRIVE_TOKEN:-}
    volumes:
      - ${VDRIVE_RIG_DIR:-./examples/gantry}:/rig:ro
    ports:
      - 127.0.0.1:${VDRIVE_GRPC_PORT:-50051}:50051
      - 127.0.0.1:${VDRIVE_HTTP_PORT:-8080}:8080
      - 127.0.0.1:${VDRIVE_MODBUS_PORT:-5020}:5020
      - 127.0.0.1:${VDRIVE_SOCKETCAND_PORT:-29536}:29536
      - 127.0.0.1:${VDRIVE_SLCAN_PORT:-29537}:29537
    cap_drop: [ALL]
