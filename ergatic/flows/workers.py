from ergatic.processes.workers import cores as cores
