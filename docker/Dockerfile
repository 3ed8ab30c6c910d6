# From the top of the repository: docker build -f docker/Dockerfile -t chamberd .
FROM debian:12-slim AS build
WORKDIR /src
COPY . .
RUN ./run package

FROM debian:12-slim
COPY --from=build /src/build/package/chamberd_*.deb /tmp/
# The user has a fixed number, so that a volume outlives the image. Naming the stand-alone sysusers
# keeps systemd out.
RUN groupadd --gid 10502 chamberd \
    && useradd --uid 10502 --gid chamberd --home-dir /var/lib/chamberd --shell /usr/sbin/nologin chamberd \
    && install -d -o chamberd -g chamberd -m 750 /var/lib/chamberd \
    && apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
        ca-certificates systemd-standalone-sysusers /tmp/chamberd_*.deb \
    && rm -rf /tmp/chamberd_*.deb /var/lib/apt/lists/*
COPY docker/healthcheck.sh /usr/local/bin/chamberd-healthcheck

# The image has no configuration: mount one here. chamberctl finds it through this variable.
ENV CHAMBERD_CONFIG=/etc/chamberd/chamberd.json
USER 10502:10502
VOLUME /var/lib/chamberd
EXPOSE 1502 8570
HEALTHCHECK --interval=10s --timeout=5s --start-period=10s CMD ["chamberd-healthcheck"]
CMD ["chamberd", "--config", "/etc/chamberd/chamberd.json"]
