extends: test3_constant
quarantine:
  isolate: {curve: saturating, max: 0.2, scale: 1}
  release: {curve: fading, max: 0.4, scale: 1}
time: {end: 150}
