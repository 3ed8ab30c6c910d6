# A broker, two simulated chambers and the gateway: docker compose -f docker/compose.yaml up --build
# Nothing asks for a login, so every port is published on the host's loopback alone.
x-chamberd: &chamberd
  build:
    context: ..
    dockerfile: docker/Dockerfile
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

services:
  broker:
    image: eclipse-mosquitto:2
    command: [mosquitto, -c, /mosquitto/config/mosquitto.conf]
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
    ports:
      - "127.0.0.1:1883:1883"
    restart: unless-stopped

  simulator:
    <<: *chamberd
    command:
      - chambersim
      - --tcp=0.0.0.0:4001
      - --time-scale=10
      - --chamber=1:ezt-570i,loops=temperature+humidity
      - --chamber=2:ezt-570s,loops=temperature
    healthcheck:
      disable: true # The image's is for the gateway.

  gateway:
    <<: *chamberd
    depends_on: [broker, simulator]
    volumes:
      - ./chamberd.json:/etc/chamberd/chamberd.json:ro
      - state:/var/lib/chamberd
    ports:
      - "127.0.0.1:1502:1502"
      - "127.0.0.1:8570:8570"

volumes:
  state:
