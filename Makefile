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

##@ Getting started
help: ## List these targets
	@awk -F ':.*## ' '/^##@ / {print "\n" substr($$0, 5)} /^[a-z-]+:.*## / {printf "  %-20s%s\n", $$1, $$2}' Makefile

install: .venv/installed ## Create .venv/, with the package and its development tools

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed. Name it with PYTHON=..." if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --editable '.[dev]'
	touch $@

DEMO := results/demo
demo: install ## Simulate, train and calibrate, then make a structural material and its finite element card
	$(GMA) envelope --xi 0.05 -0.25 0.5 0.1 --out $(DEMO)/example.csv
	$(GMA) generate configs/paper_grid.toml --out $(DEMO)/paper_grid.h5 --overwrite
	$(GMA) train configs/demo_paper_model.toml --data $(DEMO)/paper_grid.h5 --out $(DEMO)/deeponet.h5 --overwrite
	$(GMA) info $(DEMO)/deeponet.h5
	$(GMA) calibrate gma_jax/examples/standard_concrete.csv --material concrete --out $(DEMO)
	$(GMA) material C30/37 --out $(DEMO)/c30.json
	$(GMA) export $(DEMO)/c30.json --umat $(DEMO)/c30.f > $(DEMO)/c30.inp
	@echo
	@echo "The results are in $(DEMO)/. Open report.html first."
	@echo "  report.html, fit.png        The report and the figure of the fit to 14 biaxial strengths of concrete"
	@echo "  c30.json, c30.png           A structural material for concrete of grade C30/37, and its curves"
	@echo "  c30.inp, c30.f              That material's card for Abaqus, and the Fortran routine that the card calls"
	@echo "  example.csv, example.png    One simulated failure envelope"
	@echo "  paper_grid.h5, deeponet.h5  The paper's 10,000 envelopes, and its neural operator after a short training"

##@ Checking a change
IN_PARALLEL := --numprocesses 2 --dist loadfile
test: install ## Run the quicker tests. With LONG=1, run all tests, as CI does
	$(BIN)/pytest $(IN_PARALLEL) $(if $(LONG),,-m "not long")

test-slow: install ## Run only the long tests: fits, the manual's examples, and the experiments at tiny sizes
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

lint: install ## Check the style with ruff and the types with mypy
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: install ## Build the manual as a site that works offline, in site/
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs site
	@echo "Open site/index.html"

##@ Reproducing the paper. QUICK=1 runs any experiment at a tiny size
paper: $(PAPER) claims ## Run the next eight experiments, and then rewrite the table of the paper's claims

contact-law: ## Plot the contact forces against displacement, with unloading
dataset: ## Simulate the paper's 10,000 envelopes, and plot a gallery and a non-convex one
curvature-timing: ## Time the curvature by finite differences and by automatic differentiation
curvature-training: ## Compare those two kinds of curvature in training
surrogate: ## Train the DeepONet with and without its curvature penalty, and the convex surrogate
inverse: ## Identify the parameters of two target envelopes by the paper's method
active-learning: ## Compare adaptive sampling with Latin hypercube sampling
nonconvexity: ## Measure how non-convexity depends on the Euler step and the quadrature order
claims: ## Rewrite the table and figures of docs/paper.md from the experiments' results

##@ Measuring speed and accuracy
bench: bench-calibration bench-materials bench-structural ## Run the next three targets, and then time the simulator, the surrogate and training
bench-calibration: ## Time calibration and the simulator against the last release
bench-materials: ## Measure the time and memory of calibrating, exporting and assessing
bench-structural: ## Time the structural material against the contact model and CDPM2, in JAX and Fortran
accuracy: ## Measure the errors of the simulator, its derivatives and the shipped surrogate
jumps: ## Find which jumps of an envelope are real, and which are quadrature error
recovery: ## Check calibration, its intervals and its suggested tests on simulated materials
calculix: ## Build CalculiX from Debian's source, and run the card in single elements and a tunnel

$(PAPER) $(STUDIES) claims: install
	$(RUN)

##@ Comparing with laboratory data. Name their folder with MEASURED=...
validation: layered ## Run the next target, and then fit and predict measured strengths
layered: ## Fit layered rocks, and check the formulas for the bedding and for rock masses
curves: ## Fit the contact model to measured stress-strain curves
materials: ## Compare the structural material with its surface, measured curves, CDPM2 and formulas
structures: ## Run the exported material in OOFEM: measured beams, a reinforced beam, a prism and a tunnel
beam-gradients: ## Find a measured beam's tensile strength and fracture energy by gradient descent

validation layered curves materials structures beam-gradients: install
	$(RUN)

##@ Rebuilding what the package ships
pretrained: install ## Simulate and train the two shipped surrogates again
	$(GMA) generate configs/pretrained_data.toml --out results/pretrained/data.h5 --overwrite
	$(GMA) train configs/pretrained.toml --data results/pretrained/data.h5 --out gma_jax/surrogate/pretrained.h5 --overwrite
	$(GMA) generate configs/operator_data.toml --out results/pretrained/surfaces.h5 --overwrite
	$(GMA) train configs/operator.toml --data results/pretrained/surfaces.h5 --out gma_jax/surrogate/pretrained_bonded.h5 --overwrite

priors: install ## Rebuild the shipped priors. Name the folder of laboratory data with MEASURED=...
	$(RUN)
	$(if $(QUICK),,cp results/priors/concrete.json results/priors/rock.json results/priors/layered-rock.json gma_jax/data/priors/)

concrete-grades: install ## Rebuild the failure surface and the deformation of the concrete grades
	$(RUN)
	$(if $(QUICK),,cp results/concrete_grades/concrete.json gma_jax/data/materials/)
