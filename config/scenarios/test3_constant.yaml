extends: test1
initial: mild
quarantine: {test_rate: 1, isolate: 0.2, release: 0.4, decay: 0.3, noise: 0.7}
time: {end: 200, every: 1}
