# make demo     build, bring up a three-node lab, and live-migrate a VM on it (root; PORT= moves its API)
# make build    dist/pvc
# make deb      dist/pvc_VERSION_amd64.deb
# make install  copy it and its man page under $(PREFIX)
# make docs     write docs/cli.md, docs/configuration.md, the man page and src/protocol/operations.ts from the code
# make fixtures write the missing fixtures of stored formats, under tests/fixtures/
# make check    format, lint, types and unit tests
# make test     check, then every other suite, on a lab of its own (root)
# make bench    the figures in docs/ (root)
# make bench-cluster VMS=1000 NODES=12
#               the real API and ZooKeeper, with nodes on in-memory hypervisors, until interrupted
# make soak     the long simulation and the long cluster tests (root)
#
# test, bench and soak take FILES="..." to run only those, and LAB=NAME to use a lab that is already up.

PREFIX ?= /usr/local
DENO := .tools/deno
RUN := $(DENO) run --allow-all
SOURCES := $(shell find src $(wildcard debian) -type f) deno.json deno.lock scripts/build.ts scripts/web_files.ts
SOURCES += $(shell find examples -type f) docs/pvc.1 prometheus/alerts.yml scripts/package_files.ts
SOURCES += scripts/launcher.sh scripts/bundled_licences.ts scripts/lazy_loading.ts
LAB_TOOLS := mmdebstrap systemd-nspawn:systemd-container ip:iproute2 ssh:openssh-client sysctl:procps mount
LAB_TOOLS += arping:iputils-arping ping:iputils-ping ipmitool curl openssl zsh fish
LARGE_CLUSTER_TOOLS := java:default-jre-headless /usr/share/java/zookeeper.jar:libzookeeper-java setpriv:util-linux
LARGE_CLUSTER_TOOLS += /usr/lib/x86_64-linux-gnu/libzookeeper_mt.so.2:libzookeeper-mt2 curl wrk
UNIT_TOOLS := python3 curl openssl zsh fish xz:xz-utils bzip2 zstd
BOOT_MEDIA_TOOLS := genisoimage mcopy:mtools mkfs.vfat:dosfstools sfdisk:fdisk depmod:kmod
SELECTION = $(if $(LAB),--lab $(LAB)) $(FILES)

export PATH := $(CURDIR)/.tools:$(PATH):/usr/sbin:/sbin
export DENO_NO_UPDATE_CHECK := 1
export DENO_TLS_CA_STORE ?= system,mozilla

.PHONY: build deb install docs fixtures demo check test bench bench-cluster soak lab-tools clean
.NOTPARALLEL:

build: dist/pvc

$(DENO): scripts/install_deno.sh
	@scripts/install_deno.sh

dist/pvc: $(DENO) $(SOURCES)
	@$(RUN) scripts/build.ts

deb: dist/pvc
	@cd dist && ./pvc self-package

install: dist/pvc
	install -D -m 755 dist/pvc $(DESTDIR)$(PREFIX)/bin/pvc
	install -D -m 644 docs/pvc.1 $(DESTDIR)$(PREFIX)/share/man/man1/pvc.1

docs: $(DENO)
	@$(RUN) scripts/reference.ts

fixtures: $(DENO)
	@$(RUN) tests/fixtures/generate.ts

lab-tools:
	@[ "$$(id -u)" = 0 ] || { echo "The lab makes namespaces and mounts, so run this as root" >&2; exit 1; }
	@scripts/install_packages.sh $(LAB_TOOLS)
	@[ -n "$$(apt-get indextargets)" ] || apt-get -q update

demo: lab-tools dist/pvc
	@$(RUN) scripts/demo.ts $(if $(PORT),--port $(PORT))

check: $(DENO)
	@scripts/install_packages.sh $(UNIT_TOOLS)
	@$(RUN) scripts/test.ts check

test bench soak: lab-tools dist/pvc
	@scripts/install_packages.sh chromium script:bsdutils
	@scripts/install_packages.sh lintian git $(UNIT_TOOLS)
	@scripts/install_packages.sh $(BOOT_MEDIA_TOOLS)
	@scripts/install_packages.sh $(LARGE_CLUSTER_TOOLS)
	@$(RUN) scripts/test.ts $@ $(SELECTION)

bench-cluster: dist/pvc
	@scripts/install_packages.sh $(LARGE_CLUSTER_TOOLS) >&2
	@exec setpriv --pdeathsig TERM $(RUN) tests/rig/large_cluster/serve.ts

clean:
	rm -rf dist .tools
