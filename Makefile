PYTHON ?= python3
BIN := .venv/bin
GMA := $(BIN)/gma
# 'make surrogate QUICK=1' runs an experiment at tiny sizes.
RUN = MEASURED='$(MEASURED)' $(BIN)/python experiments/$(subst -,_,$@).py $(if $(QUICK),--quick)

PAPER := contact-law dataset curvature-timing curvature-training surrogate inverse active-learning nonconvexity
STUDIES := bench bench-calibration bench-materials bench-structural accuracy jumps recovery calculix

.PHONY: help install demo test test-slow test-newest test-oldest lint docs paper claims pretrained priors concrete-grades materials structures beam-gradients validation layered curves $(PAPER) $(STUDIES)
# Experiments share stages, and several of them time things.
.NOTPARALLEL:

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "%-20s%s\n", $$1, $$2}' Makefile

install: .venv/installed ## Create .venv/ with the package and its development tools

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed. Name it with PYTHON=..." if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --editable '.[dev]'
	touch $@

DEMO := results/demo
demo: install ## Simulate, train, and calibrate to standard concrete, all from nothing
	$(GMA) envelope --xi 0.05 -0.25 0.5 0.1 --out $(DEMO)/example.csv
	$(GMA) generate configs/paper_grid.toml --out $(DEMO)/paper_grid.h5 --overwrite
	$(GMA) train configs/demo_paper_model.toml --data $(DEMO)/paper_grid.h5 --out $(DEMO)/deeponet.h5 --overwrite
	$(GMA) info $(DEMO)/deeponet.h5
	$(GMA) calibrate gma_jax/examples/standard_concrete.csv --material concrete --out $(DEMO)
	@echo "The figure of the fit is $(DEMO)/fit.png, and its report $(DEMO)/report.html"

IN_PARALLEL := --numprocesses 2 --dist loadfile
test: install ## Run the quicker tests; LONG=1 runs all, as CI does
	$(BIN)/pytest $(IN_PARALLEL) $(if $(LONG),,-m "not long")

test-slow: install ## Run only the others: the longer fits, the manual's examples, and the experiments at tiny sizes
	$(BIN)/pytest $(IN_PARALLEL) -m long

NEWEST_PYTHON ?= python3.13
test-newest: ## Run the tests on Python 3.13 with the newest JAX, in .venv-newest/
	$(NEWEST_PYTHON) -m venv .venv-newest
	.venv-newest/bin/python -m pip install --upgrade --upgrade-strategy eager --editable '.[test]'
	.venv-newest/bin/pytest $(IN_PARALLEL)

test-oldest: ## Run the tests with every dependency at its lower bound, in .venv-oldest/
	$(PYTHON) -m venv .venv-oldest
	sed -nE 's/^    "([a-z0-9-]+)>=([0-9.]+).*/\1==\2/p' pyproject.toml > .venv-oldest/bounds.txt
	.venv-oldest/bin/python -m pip install --constraint .venv-oldest/bounds.txt --editable '.[test]'
	.venv-oldest/bin/pytest $(IN_PARALLEL)

lint: install ## Run ruff and mypy
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: install ## Build the manual as a site that works offline, in site/
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs site
	@echo "Open site/index.html"

pretrained: install ## Rebuild the shipped surrogates
	$(GMA) generate configs/pretrained_data.toml --out results/pretrained/data.h5 --overwrite
	$(GMA) train configs/pretrained.toml --data results/pretrained/data.h5 --out gma_jax/surrogate/pretrained.h5 --overwrite
	$(GMA) generate configs/operator_data.toml --out results/pretrained/surfaces.h5 --overwrite
	$(GMA) train configs/operator.toml --data results/pretrained/surfaces.h5 --out gma_jax/surrogate/pretrained_bonded.h5 --overwrite

paper: $(PAPER) claims ## All eight experiments of the paper, and the table of its claims

contact-law: ## Contact forces against displacement, with unloading
dataset: ## The 10^4 grid, a gallery, and a non-convex envelope
curvature-timing: ## Finite differences against AD: evaluation time
curvature-training: ## Finite differences against AD: training
surrogate: ## With and without the penalty, and the convex model
inverse: ## The paper's identification on two targets
active-learning: ## Adaptive against Latin hypercube sampling
nonconvexity: ## Negative curvature against Euler step and quadrature order
claims: ## Rewrite the table and figures of docs/paper.md from the results
bench: bench-calibration bench-materials bench-structural ## Speed of the simulator, the surrogate and training, after the next three targets
bench-calibration: ## A first and a second calibration, and the simulator, in turns with the last release
bench-materials: ## Time and memory of calibrating, exporting and assessing
bench-structural: ## Speed of the structural material against the contact model and CDPM2, in JAX and Fortran
accuracy: ## Errors of the simulator, its derivatives and the shipped surrogate
jumps: ## Which jumps of an envelope are real, and which are quadrature error
recovery: ## Calibration, its intervals and its suggestions on simulated targets
calculix: ## Build CalculiX from Debian's source, and run the printed card in single elements and a tunnel

$(PAPER) $(STUDIES) claims: install
	$(RUN)

validation: layered ## Fits to laboratory strengths, after the next target; name their folder with MEASURED=...
layered: ## Fits to layered rocks, and the checks of the bedding and of rock masses; MEASURED=...
curves: ## Fits to laboratory curves, in the same folder
materials: ## The structural material against its surface, measured curves, CDPM2 and formulas for concrete; MEASURED=...
structures: ## The exported material in OOFEM: measured beams, a reinforced beam, a prism and a tunnel; MEASURED=...
beam-gradients: ## ft and the fracture energy from a measured beam, by gradients through its analysis; MEASURED=...

validation layered curves materials structures beam-gradients: install
	$(RUN)

priors: install ## Rebuild the shipped priors; name the laboratory data with MEASURED=...
	$(RUN)
	$(if $(QUICK),,cp results/priors/concrete.json results/priors/rock.json results/priors/layered-rock.json gma_jax/data/priors/)

concrete-grades: install ## Rebuild the surface and the deformation of gma.concrete
	$(RUN)
	$(if $(QUICK),,cp results/concrete_grades/concrete.json gma_jax/data/materials/)
