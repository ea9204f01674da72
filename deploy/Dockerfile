# From the top of the repository:
#
#	docker build -f deploy/Dockerfile -t stpd .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=devel
RUN CGO_ENABLED=0 go build -buildvcs=false -trimpath \
	-ldflags "-s -X github.com/stpd/stpd/internal/build/version.Release=$VERSION" -o /out/usr/bin/ ./cmd/stpd ./cmd/stpctl
RUN mkdir /empty

FROM scratch
COPY --from=build /out /
COPY --from=build --chown=9704:9704 /empty /var/lib/stpd
COPY --from=build --chown=9704:9704 /empty /run/stpd
USER 9704:9704
# With this, both programs take /run/stpd/stpd.sock for the API.
ENV PATH=/usr/bin XDG_RUNTIME_DIR=/run
VOLUME /var/lib/stpd
HEALTHCHECK CMD ["stpctl", "rtrv-net"]
ENTRYPOINT ["stpd", "--data", "/var/lib/stpd"]
