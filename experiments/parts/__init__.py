"""What the experiments share. Each script beside this folder is one make target."""
