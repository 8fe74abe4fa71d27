# make              build build/r2ch, build/r2ch-post and the library; installs nothing
# make run          set up what is missing, solve dam break F and draw it
# make test         set up what is missing, run the tests
# make test-slurm   run every job script on a private SLURM (needs root)
# make paper        recompute the paper's tables and figures into output/paper
# make bench        time r2ch against its baselines
# make install      honours PREFIX and DESTDIR, as does make uninstall
# make dist         write a source archive into build/
# For contributors: lint, format, test-64, test-sanitized, test-kills, fuzz (see docs/contributing.md).

PREFIX ?= /usr/local
BUILD  ?= build
CFLAGS ?= -O3 -g
ifeq ($(origin CC),default)
CC := mpicc
endif
# Debian's modules belong to its own Python, which need not be the first on PATH.
PYTHON ?= $(shell for p in python3 /usr/bin/python3; do \
  $$p -c 'import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, ["h5py", "matplotlib", "xarray"])))' \
    2>/dev/null && command -v $$p && exit; done; ls /usr/bin/python3 2>/dev/null || echo python3)

ifdef PETSC_DIR
override PKG_CONFIG_PATH := $(PETSC_DIR)/$(PETSC_ARCH)/lib/pkgconfig:$(PETSC_DIR)/lib/pkgconfig:$(PKG_CONFIG_PATH)
endif
export PKG_CONFIG_PATH

VERSION  := $(shell sed -n 's/^.define R2CH_VERSION "\(.*\)"/\1/p' include/r2ch.h)
SONAME   := libr2ch.so.$(firstword $(subst ., ,$(VERSION)))
config    = $(shell PKG_CONFIG_PATH='$(PKG_CONFIG_PATH)' pkg-config $(1) 2>/dev/null)
HDF5     ?= $(if $(PETSC_DIR)$(PKG_CONFIG_PATH),$(if $(filter-out /usr/lib/%,$(call config,--variable=pcfiledir hdf5)),hdf5))
HDF5     := $(or $(HDF5),$(if $(call config,--modversion hdf5-openmpi),hdf5-openmpi,hdf5))
PACKAGES := PETSc $(HDF5) muparser yaml-0.1
export HDF5

comma    := ,
INCLUDES := -D_GNU_SOURCE -Iinclude -Isrc $(patsubst -I%,-isystem %,$(call config,--cflags-only-I $(PACKAGES)))
WARNINGS := -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wformat=2 -Wvla -Wno-pass-failed $(if $(WERROR),-Werror)
COMPILE   = $(CC) -std=gnu11 -fPIC -fvisibility=hidden -fopenmp-simd -fno-math-errno -ffp-contract=fast \
            $(WARNINGS) $(INCLUDES) $(CPPFLAGS) $(CFLAGS) -MMD -MP
LIBDIRS  := $(call config,--libs-only-L $(PACKAGES))
LIBS     := $(LIBDIRS) $(patsubst -L%,-Wl$(comma)-rpath$(comma)%,$(LIBDIRS)) -lhdf5_hl \
            $(call config,--libs-only-l $(PACKAGES)) -lm

# The kernels are compiled once for each vector unit, and chosen at run time.
UNITS        := plain $(if $(filter x86_64%,$(shell $(CC) -dumpmachine 2>/dev/null)),avx2 avx512)
FLAGS_avx2   := -mavx2 -mfma
FLAGS_avx512 := -mavx512f -mfma -mprefer-vector-width=512
# GCC would keep a wide stencil's loads for the next pass of the loop, in registers that it does not have.
FLAGS_kernel := $(shell $(CC) -Werror -fno-predictive-commoning -E - </dev/null >/dev/null 2>&1 && echo -fno-predictive-commoning)
KERNELS      := $(wildcard src/solve/kernels/*.c)
SOURCES      := src/r2ch.c $(wildcard src/*/*.c)
OBJECTS      := $(SOURCES:%.c=$(BUILD)/%.o) $(BUILD)/commit.o \
                $(foreach unit,$(UNITS),$(KERNELS:src/solve/kernels/%.c=$(BUILD)/$(unit)/%.o))

JOBS  := $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc 2>/dev/null || echo 2))
AGAIN  = $(MAKE) --no-print-directory $(JOBS)
SETUP  = PYTHON='$(PYTHON)' CC='$(CC)' sh .ci/setup
quote  = '$(subst ','\'',$(1))'

.PHONY: all run paper install uninstall dist clean requirements FORCE
.DELETE_ON_ERROR:

all: $(BUILD)/r2ch $(BUILD)/r2ch-post $(BUILD)/libr2ch.so

requirements:
	@CC='$(CC)' sh .ci/setup --check build

# Rewrites the target only if the text is new, so that what depends on it is rebuilt only then.
update = mkdir -p $(@D); echo $(call quote,$(1)) | cmp -s - $@ || echo $(call quote,$(1)) > $@

$(BUILD)/flags: FORCE | requirements
	@$(call update,$(COMPILE) $(LDFLAGS) $(LIBS))

COMMIT = $(or $(shell test -e .git && git describe --always --dirty --abbrev=12 2>/dev/null),$(shell cat .commit 2>/dev/null),unknown)
$(BUILD)/commit.c: FORCE
	@$(call update,const char r2ch_commit[] = "$(COMMIT)";)

$(BUILD)/commit.o: $(BUILD)/commit.c $(BUILD)/flags
	@$(COMPILE) -c $< -o $@

$(BUILD)/%.o: %.c $(BUILD)/flags
	@mkdir -p $(@D); echo "CC $<"
	@$(COMPILE) -c $< -o $@

define kernel_rule
$$(BUILD)/$(1)/%.o: src/solve/kernels/%.c $$(BUILD)/flags
	@mkdir -p $$(@D); echo "CC $$< ($(1))"
	@$$(COMPILE) -DUNIT=$(1) $$(FLAGS_kernel) $$(FLAGS_$(1)) -c $$< -o $$@
endef
$(foreach unit,$(UNITS),$(eval $(call kernel_rule,$(unit))))

LINK = @echo "LD $@"; $(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS)

$(BUILD)/r2ch: $(BUILD)/src/main.o $(OBJECTS)
	$(LINK)

$(BUILD)/$(SONAME): $(OBJECTS)
	$(LINK) -shared -Wl,-soname,$(SONAME),--version-script=src/r2ch.map

$(BUILD)/libr2ch.so: $(BUILD)/$(SONAME)
	@ln -sf $(SONAME) $@

# The launcher finds the package in $(1), relative to itself.
launcher = sed -e 's|@PYTHON@|$(PYTHON)|' -e 's|@PACKAGE@|$(1)|' postprocess/r2ch-post.in

$(BUILD)/r2ch-post: FORCE
	@mkdir -p $(@D); ln -sfn $(call quote,$(CURDIR)/postprocess) $(BUILD)/python
	@$(call launcher,python) > $@.new; chmod +x $@.new; mv $@.new $@

run:
	@$(SETUP) build plot
	@$(AGAIN) all
	$(BUILD)/r2ch runs/dam_break_f.yaml -save_every 1 -output output/example -overwrite
	$(BUILD)/r2ch-post plot output/example

paper:
	@$(SETUP) build plot
	@$(AGAIN) all
	$(BUILD)/r2ch-post paper --cases runs --output output/paper

ROOT  = $(call quote,$(DESTDIR)$(PREFIX))
SHARE = $(ROOT)/share/r2ch

install: all
	install -d $(ROOT)/bin $(ROOT)/include $(ROOT)/lib/pkgconfig
	install -m 755 $(BUILD)/r2ch $(ROOT)/bin
	$(call launcher,../share/r2ch/python) > $(ROOT)/bin/r2ch-post
	install -m 644 include/r2ch.h $(ROOT)/include
	install -m 755 $(BUILD)/$(SONAME) $(ROOT)/lib
	ln -sf $(SONAME) $(ROOT)/lib/libr2ch.so
	{ printf 'prefix=%s\n' $(call quote,$(abspath_prefix)); sed 's/@VERSION@/$(VERSION)/' src/r2ch.pc.in; } \
	  > $(ROOT)/lib/pkgconfig/r2ch.pc
	chmod 755 $(ROOT)/bin/r2ch-post; chmod 644 $(ROOT)/lib/pkgconfig/r2ch.pc
	@for file in $(SHARED); do \
	  target=$(SHARE)/$$(echo $$file | sed 's/^postprocess/python/'); \
	  case $$file in jobscripts/site.sh) [ -e "$$target" ] && continue;; esac; \
	  install -D -m $$([ -x $$file ] && echo 755 || echo 644) $$file "$$target" || exit; \
	done

SHARED = README.md $(wildcard runs/*.yaml jobscripts/* docs/*.* docs/*/*.* postprocess/r2ch_post/*.* postprocess/r2ch_post/*/*.py \
  postprocess/r2ch_post/*/*.csv)
abspath_prefix = $(if $(filter /%,$(firstword $(PREFIX))),,$(CURDIR)/)$(PREFIX)

# Removes what install put there, and leaves users' own files.
uninstall:
	cd $(ROOT) && rm -f bin/r2ch bin/r2ch-post include/r2ch.h lib/libr2ch.so lib/$(SONAME) lib/pkgconfig/r2ch.pc
	@if [ -d $(SHARE) ]; then cd $(SHARE) && rm -rf python && rm -f $(SHARED); find $(SHARE) -depth -type d -empty -delete; fi

DIST := r2ch-$(VERSION)
dist:
	@mkdir -p $(BUILD); echo $(COMMIT) > $(BUILD)/.commit
	tar -czf $(BUILD)/$(DIST).tar.gz --owner=0 --group=0 --transform 's,^,$(DIST)/,' --exclude=__pycache__ \
	  --exclude='.*_cache' --exclude=output --exclude=build --exclude='*.egg-info' Makefile README.md include src runs tests jobscripts postprocess docs \
	  .ci .clang-format .clang-tidy .flake8 .gitignore -C $(BUILD) .commit

clean:
	rm -rf $(BUILD)

-include tests/tests.mk
-include $(wildcard $(BUILD)/*/*.d $(BUILD)/*/*/*.d)
