ARG BUILD_IMAGE=docker.io/library/golang:1.26-bookworm
ARG RUNTIME_IMAGE=scratch

FROM ${BUILD_IMAGE} AS build
ARG SOURCE_DIR=/src
WORKDIR ${SOURCE_DIR}
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=
ARG TAGS=
RUN CGO_ENABLED=0 go build -tags "${TAGS}" -ldflags "-s -w -X permsync/cmd/permsync/internal/cli.version=${VERSION}" \
        -o /out/usr/bin/permsync ./cmd/permsync
# The time zones are inside the binary. All else that it needs is laid out here.
RUN mkdir -p /out/etc/permsync /out/etc/ssl/certs /out/var/lib /state \
    && mkdir -m 1777 /out/tmp \
    && cp /etc/ssl/certs/ca-certificates.crt /out/etc/ssl/certs/ \
    && echo 'permsync:x:65532:65532::/var/lib/permsync:/sbin/nologin' > /out/etc/passwd \
    && echo 'permsync:x:65532:' > /out/etc/group

FROM ${RUNTIME_IMAGE}
COPY --from=build /out/ /
COPY --from=build --chown=65532:65532 /state /var/lib/permsync
# A number, so that Kubernetes can tell that it is not root.
USER 65532:65532
ENV PERMSYNC_CONFIG=/etc/permsync/permsync.yaml
WORKDIR /var/lib/permsync
VOLUME /var/lib/permsync
EXPOSE 8740
HEALTHCHECK --interval=30s --timeout=15s --start-period=30s CMD ["/usr/bin/permsync", "health"]
ENTRYPOINT ["/usr/bin/permsync"]
CMD ["serve"]
