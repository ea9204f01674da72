# Building the linter takes longer than running it, so only what it spends its time in is optimised.
QUICKLY = -gcflags='all=-N -l -dwarf=false' -gcflags=std= -gcflags=golang.org/x/...=-dwarf=false -gcflags=honnef.co/...=-dwarf=false
GOLANGCI_LINT ?= go run $(QUICKLY) github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0

.PHONY: build deb demo test cover race sctp lint generate report ci

build: ## stpd and stpctl, into bin/
	go build -o bin/ ./cmd/...

deb: ## the Debian package, into bin/
	deploy/build-deb

demo: ## a small live network
	go run ./cmd/stpd demo

test: ## everything that needs only Go
	go test ./...

cover: ## the tests, with their coverage of the protocol packages
	tests/cover

race: ## the concurrent code, under the race detector
	go test -race ./cmd/... ./node ./internal/shell/daemon ./internal/ctl ./internal/shell/logging ./internal/shell/transport ./mtp2hw/timeslot

sctp: ## the end-to-end tests on kernel SCTP, in a guest if need be
	tests/e2e/sctp.sh

lint:
	go vet ./...
	$(GOLANGCI_LINT) run ./...

generate: ## the Go code of api/, from its .proto files, and the reference pages
	go generate ./api
	go test ./internal/conf/mml ./internal/shell/status -run Reference -update

report: ## the acceptance report, into report/
	go test -count=1 ./tests/q782 ./tests/ansi -args -report=$(CURDIR)/report

ci:
	.ci/run
