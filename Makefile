# make              build build/r2ch, build/r2ch-post and the library; installs nothing
# make run          set up what is missing, solve dam break F and draw it
# make test         set up what is missing, run the tests
# make paper        recompute the paper's tables and figures into output/paper
# make figures      redraw the manual's pictures
# make bench        time r2ch against its peers
# make install      honours PREFIX and DESTDIR, as does make uninstall
# make dist         write a source archive into build/
# The targets for contributors are in tests/tests.mk, and docs/contributing.md explains them.

.PHONY: all run paper install uninstall dist clean requirements FORCE
.DELETE_ON_ERROR:

# $(call quote,TEXT) is TEXT as one word for the shell.
quote = '$(subst ','\'',$(1))'

# ---- Settings that you may override ----

PREFIX ?= /usr/local
BUILD  ?= build
CFLAGS ?= -O3 -g
ifeq ($(origin CC),default)
CC := mpicc
endif
# Conda and many modules export a CC that knows no MPI. One on the command line is final.
ifeq ($(origin CC),environment)
CC := $(shell $(foreach name,CC CPPFLAGS LDFLAGS,$(name)=$(call quote,$($(name)))) sh .ci/locate mpi \
        && echo $(call quote,$(CC)) || echo mpicc)
endif
# Debian's modules belong to its own Python, which need not be the first on PATH.
ifndef PYTHON
PYTHON := $(shell sh .ci/locate python)
endif

# ---- Helpers ----

comma := ,
# $(call update,TEXT) writes TEXT to the target only if it is new, so that what depends on it is rebuilt only then.
update = mkdir -p $(@D); echo $(call quote,$(1)) | cmp -s - $@ || echo $(call quote,$(1)) > $@
# $(SETUP) GROUP... installs what those groups of packages lack. $(PARALLEL_MAKE) then builds, with what it installed.
SETUP         = PYTHON='$(PYTHON)' CC='$(CC)' sh .ci/setup
JOBS         := $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc 2>/dev/null || echo 2))
PARALLEL_MAKE = $(MAKE) --no-print-directory $(JOBS)

# ---- The libraries ----

ifdef PETSC_DIR
override PKG_CONFIG_PATH := $(PETSC_DIR)/$(PETSC_ARCH)/lib/pkgconfig:$(PETSC_DIR)/lib/pkgconfig:$(PKG_CONFIG_PATH)
endif
# make hands these to recipes, and $(locate) hands them to $(shell).
LIBRARY_SETTINGS := PKG_CONFIG_PATH HDF5 HDF5_DIR HDF5_CFLAGS HDF5_LIBS CPPFLAGS LDFLAGS
export $(LIBRARY_SETTINGS)
locate = $(shell $(foreach name,CC $(LIBRARY_SETTINGS),$(name)=$(call quote,$($(name)))) sh .ci/locate $(1))

INCLUDES := -D_GNU_SOURCE -Iinclude -Isrc $(patsubst -I%,-isystem %,$(call locate,cflags))
LIBS     := $(call locate,libs) -lm -pthread
# The program finds its libraries again without any variable.
LIBS     += $(patsubst -L%,-Wl$(comma)-rpath$(comma)%,$(filter -L%,$(LIBS)))

# ---- The program and the library ----

VERSION  := $(shell sed -n 's/^.define R2CH_VERSION "\(.*\)"/\1/p' include/r2ch.h)
SONAME   := libr2ch.so.$(firstword $(subst ., ,$(VERSION)))
COMMIT    = $(or $(shell test -e .git && git describe --always --dirty --abbrev=12 2>/dev/null),$(shell cat .commit 2>/dev/null),unknown)
WARNINGS := -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wformat=2 -Wvla -Wno-pass-failed $(if $(WERROR),-Werror)
COMPILE   = $(CC) -std=gnu11 -fPIC -fvisibility=hidden -fopenmp-simd -fno-math-errno -ffp-contract=fast \
            $(WARNINGS) $(INCLUDES) $(CPPFLAGS) $(CFLAGS) -MMD -MP
LINK      = @echo "LD $@"; $(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS)

# The kernels are compiled once for each vector unit, into $(BUILD)/UNIT. choose.c picks a unit at run time.
UNITS        := plain $(if $(filter x86_64%,$(shell $(CC) -dumpmachine 2>/dev/null)),avx2 avx512)
FLAGS_avx2   := -mavx2 -mfma
FLAGS_avx512 := -mavx512f -mfma -mprefer-vector-width=512
# GCC would keep a wide stencil's loads for the next pass of the loop, in registers that it does not have.
FLAGS_kernel := $(shell $(CC) -Werror -fno-predictive-commoning -E - </dev/null >/dev/null 2>&1 && echo -fno-predictive-commoning)
KERNELS      := $(filter-out %/choose.c,$(wildcard src/solve/kernels/*.c))
SOURCES      := src/r2ch.c $(filter-out $(KERNELS),$(wildcard src/*/*.c src/*/*/*.c))
OBJECTS      := $(foreach unit,$(UNITS),$(KERNELS:src/solve/kernels/%.c=$(BUILD)/$(unit)/%.o)) \
                $(SOURCES:%.c=$(BUILD)/%.o) $(BUILD)/commit.o

all: $(BUILD)/r2ch $(BUILD)/r2ch-post $(BUILD)/libr2ch.so

requirements:
	@CC='$(CC)' sh .ci/setup --check build

# Every object depends on this record of the flags, so that changing one rebuilds all.
$(BUILD)/flags: FORCE | requirements
	@$(call update,$(COMPILE) $(LDFLAGS) $(LIBS))

$(BUILD)/commit.c: FORCE
	@$(call update,const char r2ch_commit[] = "$(COMMIT)";)

$(BUILD)/commit.o: $(BUILD)/commit.c $(BUILD)/flags
	@$(COMPILE) -c $< -o $@

$(BUILD)/%.o: %.c $(BUILD)/flags
	@mkdir -p $(@D); echo "CC $<"
	@$(COMPILE) -c $< -o $@

# Tracking variables for the debugger would double the time that the unrolled kernels take to compile.
COMPILE_KERNEL = @mkdir -p $(@D); echo "CC $< ($(UNIT))"; $(COMPILE) -DUNIT=$(UNIT) $(FLAGS_kernel) $(FLAGS_$(UNIT)) -g1 -c $< -o $@
UNIT           = $(notdir $(@D))

$(BUILD)/plain/%.o: src/solve/kernels/%.c $(BUILD)/flags
	$(COMPILE_KERNEL)

$(BUILD)/avx2/%.o: src/solve/kernels/%.c $(BUILD)/flags
	$(COMPILE_KERNEL)

$(BUILD)/avx512/%.o: src/solve/kernels/%.c $(BUILD)/flags
	$(COMPILE_KERNEL)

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
	@$(call launcher,python) > $@.$$$$; chmod +x $@.$$$$; mv $@.$$$$ $@

# ---- Examples ----

run:
	@$(SETUP) build plot
	@$(PARALLEL_MAKE) all
	$(BUILD)/r2ch runs/dam_break_f.yaml -accuracy 1e-4 -save_every 1 -output output/example -overwrite
	$(BUILD)/r2ch-post plot output/example

paper:
	@$(SETUP) build plot
	@$(PARALLEL_MAKE) all
	$(BUILD)/r2ch-post paper --cases runs --output output/paper

# ---- Installing ----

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

SHARED = README.md $(wildcard runs/*.yaml jobscripts/* docs/*.* docs/*/*.*) \
  $(shell find postprocess/r2ch_post -name "*.py" -o -name "*.csv" -o -name "*.h")
abspath_prefix = $(if $(filter /%,$(firstword $(PREFIX))),,$(CURDIR)/)$(PREFIX)

# Removes what install put there, and leaves users' own files.
uninstall:
	cd $(ROOT) && rm -f bin/r2ch bin/r2ch-post include/r2ch.h lib/libr2ch.so lib/$(SONAME) lib/pkgconfig/r2ch.pc
	@if [ -d $(SHARE) ]; then cd $(SHARE) && rm -rf python && rm -f $(SHARED); find $(SHARE) -depth -type d -empty -delete; fi

DIST := r2ch-$(VERSION)
dist:
	@mkdir -p $(BUILD); echo $(COMMIT) > $(BUILD)/.commit
	tar -czf $(BUILD)/$(DIST).tar.gz --owner=0 --group=0 --transform 's,^,$(DIST)/,S' --exclude=__pycache__ \
	  --exclude='.*_cache' --exclude=output --exclude=build --exclude='*.egg-info' Makefile README.md include src runs tests jobscripts postprocess docs \
	  .ci .clang-format .clang-tidy .flake8 .gitignore -C $(BUILD) .commit

clean:
	rm -rf $(BUILD)

-include tests/tests.mk
-include $(wildcard $(BUILD)/*/*.d $(BUILD)/*/*/*.d $(BUILD)/src/*/*/*.d)
