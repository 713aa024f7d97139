# One group of novices under four courses. The matrices and the levels' chances are made up.
- name: slow course
  model: operator
  shift_hours: 8
  training: &novices
    start: [1, 0, 0]
    level_error_free: [0.6, 0.85, 0.99]
    matrix: [[0.8, 0.2, 0], [0, 0.8, 0.2], [0, 0, 1]]
- name: usual course
  model: operator
  shift_hours: 8
  training:
    <<: *novices
    matrix: [[0.5, 0.4, 0.1], [0, 0.6, 0.4], [0, 0, 1]]
- name: intensive course
  model: operator
  shift_hours: 8
  training:
    <<: *novices
    matrix: [[0.2, 0.5, 0.3], [0, 0.3, 0.7], [0, 0, 1]]
- name: usual course, with forgetting
  model: operator
  shift_hours: 8
  training:
    <<: *novices
    matrix: [[0.5, 0.4, 0.1], [0.1, 0.5, 0.4], [0.02, 0.13, 0.85]]
