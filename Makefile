# Build tags. noentra leaves out Entra ID, and with it minutes of compiling.
TAGS ?=
VERSION ?= $(patsubst v%,%,$(shell git describe --tags --match 'v[0-9]*' --dirty 2>/dev/null || echo 0.0.0+$$(git describe --always --dirty 2>/dev/null || echo unknown)))
PLATFORMS ?= linux/amd64 linux/arm64 windows/amd64 darwin/amd64 darwin/arm64
DIST ?= dist
DIST_FLAGS ?= -trimpath
MAINTAINER ?= The permsync project <permsync@localhost>

STAMP = -X permsync/cmd/permsync/internal/cli.version=$(VERSION)
LINTER := $(CURDIR)/bin/golangci-lint

# One setting for every target, so that they share one compilation of the Graph SDK.
export CGO_ENABLED := 0

.PHONY: build dist test race bench lint fmt-check vet golangci lint-bench lint-windows

build:
	go build -tags "$(TAGS)" -ldflags "$(STAMP)" -o bin/permsync ./cmd/permsync

dist:
	VERSION='$(VERSION)' STAMP='$(STAMP)' TAGS='$(TAGS)' PLATFORMS='$(PLATFORMS)' DIST='$(DIST)' \
		DIST_FLAGS='$(DIST_FLAGS)' MAINTAINER='$(MAINTAINER)' packaging/dist

test:
	go test -tags "$(TAGS)" ./...

# Samba takes minutes to provision; the fake LDAP server takes its place here.
race:
	CGO_ENABLED=1 go test -race -short -skip 'Samba|Newcomer' -vet=off -tags noentra ./...

bench: build
	cd bench && go test -run '^$$' -bench . -benchtime 1x -timeout 1h

lint: fmt-check vet golangci lint-bench lint-windows

fmt-check:
	@unformatted=$$(gofmt -l .) && test -z "$$unformatted" || { echo "not formatted: $$unformatted"; exit 1; }

vet:
	go vet ./...

golangci: $(LINTER)
	$(LINTER) run ./...

lint-bench: $(LINTER)
	cd bench && go vet -tags noentra ./... && $(LINTER) run --build-tags noentra ./...

# The linter is given the packages with files that a plain Linux build leaves out.
lint-windows: $(LINTER)
	GOOS=windows go vet -tags noentra ./...
	GOOS=windows $(LINTER) run --build-tags noentra $$(GOOS=windows go list -tags noentra -f '{{if .IgnoredGoFiles}}{{.Dir}}{{end}}' ./...)

$(LINTER):
	GOBIN=$(dir $@) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
