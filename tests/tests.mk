# Tests, linters, fuzzers, benchmarks and the manual's pictures; included by the Makefile.

UNIT_TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/unit/*.c))
SHIMS      := $(patsubst %.c,$(BUILD)/%.so,$(wildcard tests/shims/*.c))
FUZZERS    := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/fuzz/*.c))
BENCHMARKS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/benchmarks/*.c))
PYTEST      = R2CH_BUILD=$(BUILD) $(PYTHON) -m pytest -q -p no:cacheprovider $(PYTEST_FLAGS)
C_FILES    := $(wildcard include/*.h src/*.c src/*/*.[ch] src/*/*/*.[ch] tests/*/*.[ch] docs/*.c)
SANITIZE   := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all
FUZZ_SECONDS ?= 600
SEED         ?= 1
CASES        ?= 528

.PHONY: figures test test-heavy test-accuracy test-programs test-slurm test-kills test-64 test-debug test-debian13 test-conda test-sanitized fuzz fuzzers bench benchmarks lint tidy format

$(UNIT_TESTS): %: %.o $(OBJECTS)
	$(LINK) -lcmocka

$(SHIMS): %.so: %.o
	@echo "LD $@"; $(CC) -shared -o $@ $< -ldl

test-programs: all $(UNIT_TESTS) $(SHIMS)

test: MARKS = not heavy
test-heavy: MARKS = heavy
test test-heavy:
	@$(SETUP) build plot test
	@$(PARALLEL_MAKE) test-programs
	$(PYTEST) -n 2 -m '$(MARKS)' tests --ignore tests/jobscripts/test_slurm.py

test-accuracy:
	@$(SETUP) build plot test
	@$(PARALLEL_MAKE) all
	R2CH_BUILD=$(BUILD) PYTHONPATH=tests $(PYTHON) -m claims $(SEED) $(CASES)

test-slurm:
	@$(SETUP) build plot test slurm
	@$(PARALLEL_MAKE) all $(SHIMS)
	$(PYTEST) tests/jobscripts/test_slurm.py

test-kills:
	@$(SETUP) build plot test
	@$(PARALLEL_MAKE) test-programs
	R2CH_KILLS=200 $(PYTEST) -n 2 tests/store/test_kills.py

# These judge the rules for the error and the Python package, in which no index of PETSc has a part.
INDEX_FREE := accuracy/test_claims.py post
test-64:
	@$(SETUP) index64
	$(MAKE) --no-print-directory test test-heavy BUILD=$(BUILD)/index64 PETSC_DIR=/usr/lib/petscdir/petsc64-real \
	  PYTEST_FLAGS=$(call quote,$(INDEX_FREE:%=--ignore tests/%) $(PYTEST_FLAGS))

test-debug:
	@$(SETUP) build plot test debug
	@PETSC_DIR=$$(echo /usr/lib/petscdir/petsc3.*/*-real-debug) $(PARALLEL_MAKE) test-programs BUILD=$(BUILD)/debug CFLAGS='-O1 -g'
	$(subst =$(BUILD),=$(BUILD)/debug,$(PYTEST)) -n 2 tests/unit tests/run/test_whole_run.py

DEBIAN13 ?= $(BUILD)/debian13
test-debian13:
	@$(SETUP) root
	sh tests/debian13.sh $(call quote,$(DEBIAN13)) make test test-heavy WERROR=1 $(if $(PYTEST_FLAGS),PYTEST_FLAGS=$(call quote,$(PYTEST_FLAGS)))

CONDA_ENV ?= $(BUILD)/conda
test-conda:
	sh tests/conda.sh $(call quote,$(CONDA_ENV)) $(if $(PYTEST_FLAGS),PYTEST_FLAGS=$(call quote,$(PYTEST_FLAGS)))

# Open MPI and PETSc keep memory until exit, so leaks are left to the fuzzers.
test-sanitized:
	@$(SETUP) build plot test
	@$(PARALLEL_MAKE) test-programs BUILD=$(BUILD)/sanitized CFLAGS='$(SANITIZE)'
	ASAN_OPTIONS=detect_leaks=0 $(subst =$(BUILD),=$(BUILD)/sanitized,$(PYTEST)) -n 2 tests/unit tests/run/test_whole_run.py

STAND_INS := CaseReadFile FaultShare
$(FUZZERS): %: %.o $(OBJECTS)
	$(LINK) -fsanitize=fuzzer $(if $(filter %/arguments,$@),$(STAND_INS:%=-Wl$(comma)--wrap=%))

fuzzers: $(FUZZERS)

# The readers take no step, and clang would need many minutes to instrument every copy of the specialised loops.
fuzz:
	@$(SETUP) build fuzz
	@OMPI_CC=clang $(PARALLEL_MAKE) fuzzers BUILD=$(BUILD)/fuzz FLAGS_kernel=-O0 \
	  CFLAGS='$(SANITIZE) -fsanitize=fuzzer-no-link -DUNSPECIALISED'
	sh tests/fuzz/run.sh $(BUILD)/fuzz $(FUZZ_SECONDS)

# The baselines get every advantage: they are compiled for this very processor.
$(BENCHMARKS:%=%.o): private CFLAGS += -march=native
$(BUILD)/tests/benchmarks/spectral.o: private CFLAGS += -ffast-math

$(BENCHMARKS): %: %.o $(OBJECTS)
	$(LINK) -lfftw3

benchmarks: all $(BENCHMARKS) $(SHIMS)

bench:
	@$(SETUP) build plot test bench $(if $(filter network,$(or $(BENCH),$(if $(filter 0,$(shell id -u)),network))),slurm network)

	@$(PARALLEL_MAKE) benchmarks
	R2CH_BUILD=$(BUILD) PYTHONPATH=postprocess:tests $(PYTHON) -m benchmarks $(BENCH)

figures:
	@$(SETUP) build plot test
	@$(PARALLEL_MAKE) all
	R2CH_BUILD=$(BUILD) PYTHONPATH=tests $(PYTHON) -m figures $(PAGES)

TIDIED := $(patsubst %,tidy/%,$(filter %.c,$(C_FILES)))
tidy: $(TIDIED)
tidy/%:
	@clang-tidy --quiet $* -- -std=gnu11 -fopenmp-simd -Wcomma $(WARNINGS) $(INCLUDES) $(if $(filter avx2,$(UNITS)),$(FLAGS_avx2)) 2>/dev/null

lint:
	@$(SETUP) build plot test bench lint
	@sh .ci/layers
	@clang-format --dry-run --Werror $(C_FILES)
	@$(PARALLEL_MAKE) WERROR=1 BUILD=$(BUILD)/strict CFLAGS=-O2 test-programs benchmarks
	@$(PARALLEL_MAKE) tidy
	$(PYTHON) -m flake8 postprocess tests
	cd postprocess && $(PYTHON) -m mypy --cache-dir=/dev/null r2ch_post
	shellcheck -x .ci/* jobscripts/*.sh tests/*.sh tests/fuzz/run.sh

format:
	@clang-format -i $(C_FILES)

-include $(wildcard $(BUILD)/tests/*/*.d)
