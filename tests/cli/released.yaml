# Names that users rely on. Add to these lists; never take from them.

running: [workers, scheduler, on-error, qc, no-qc, select, dry-run, quiet, interval, samples, start,
  units, coordinates, byte-order, sample-format, header-map, component, ignore-polarity,
  keep-extensions, strict, qc-folder]
commands:
  deghost: [side, over-under, datum, down, direct-wave, max-boost, sea-reflectivity, trust-depths,
    vx, seabed-vp, seabed-vs, seabed-density, vz-output, vx-output, vz, vz-scale, source-depth,
    receiver-depth, water-density, water-depth, water-velocity, source, wavelet, removed, gather]
  denoise: [water-velocity, removed, gather]
  eliminate: [earth, velocity, aperture, memory, method, seabed-vp, seabed-density, epsilon, generators, q, subtract,
    prediction, top-frequency, direct-wave, source-depth, receiver-depth, water-density, water-depth,
    water-velocity, source, wavelet, removed, gather]
  fsme: [order, earth, velocity, aperture, memory, subtract, prediction, top-frequency, direct-wave,
    source-depth, receiver-depth, water-density, water-depth, water-velocity, source, wavelet, removed, gather]
  geometry: [spread, near-offset, group-interval, first-channel, shot-interval, sources, receivers,
    source-depth, receiver-depth, cmp-interval, channels, gather]
  ground-roll: [source, vx, tx, tz, vp, vs, density, max-velocity, vx-output, p-output, s-output,
    base-output, soil-output,
    wavelet, removed, gather]
  ima: [earth, velocity, aperture, memory, epsilon, generators, q, subtract, prediction,
    top-frequency, direct-wave, source-depth, receiver-depth, water-density, water-depth, water-velocity, source,
    wavelet, removed, gather]
  lsjimp: [order, residual, primaries, image, refined-velocity, refined-horizons, horizons,
    generators, velocity, nmo-applied, stack, water-velocity, removed, gather]
  radon: [method, cut, moveouts, reference-offset, first-multiple, velocity, nmo-applied, stack,
    water-velocity, removed, gather]
  stack: [velocity, nmo-applied, stretch, water-velocity, gather]
  subtract: [subtract, period, removed, gather]
  wavelet: [per-shot, length, scattered, vz, vz-scale, source-depth, receiver-depth, water-density, water-depth,
    water-velocity, source, gather]
  run: [set, force]
  info: [json, text, gather, interval, samples, start, units, coordinates, byte-order,
    sample-format, header-map]
  convert: [pad, align, force, component, keep-extensions,
    gather, sort, salvage, select, quiet, interval, samples, start, units, coordinates,
    byte-order, sample-format, header-map]
  compare: [output, select, gather, velocity, nmo-applied, quiet]
  synth: [folder, show, quiet]
file-order:
  deghost: [removed, wavelet, vz, vx, vz_output, vx_output, over_under, down]
  eliminate: [removed, wavelet, prediction, q, velocity]
  fsme: [removed, wavelet, prediction, velocity]
  ground-roll: [removed, wavelet, vx, tx, tz, vx_output, p_output, s_output, base_output,
    soil_output]
  ima: [removed, wavelet, prediction, q, velocity]
  lsjimp: [removed, velocity, stack, horizons, primaries, image, refined_velocity, refined_horizons]
  radon: [removed, velocity, stack]
  wavelet: [removed, vz, scattered]
cluster: [kind, interface, jobs, cores, memory, walltime, queue, account, directives, prologue, tls]
python: [RadonSettings, stack,
  GroundRollSettings, LsjimpSettings,
  DeghostSettings, PrepareSettings, WaterLayerSettings, Shot,
  Absorption, CleanedShot, FluidSeabed, JointImage, LocalPicks, Pick, RadonFit, SeabedWaves,
  SubtractionSettings, SurfaceSettings,
  InternalSettings, RegularisationSettings,
  Solid, VelocityFunction, WaveletFit, deghost, denoise, estimate_wavelet, fit_radon, image_jointly,
  match_amplitudes, match_model, match_prediction, calibrate_cable, mute_direct_wave, predict_internal_multiples,
  predict_surface_multiples, predict_true_internal_multiples, remove_ground_roll, separate_seabed]
python-top-level: [Gather, Geometry, Water, Wavelet, plot, read, read_wavelet, write]
report: [format, version, name, started, seconds, job, input, inputs, outputs, settings, survey,
  code, text_header, warnings, file_warnings, assumptions, steps, plots]
report-step: [name, parameters, seconds, warnings, assumptions, figures, gathers, failed, plots,
  verdict, verdict_reason, primaries_kept, record_harmed, target_removed_db]
report-gather: [label, traces, seconds, energy_change_db, removed_db]
report-figures: [wavelet_frequencies, wavelet_amplitudes, scale_from, loop_correction]
info: [components,
  file, kind, byte_order, sample_format, units, traces, samples, interval, start, coordinates,
  gathers, grouped_by, traces_per_gather, trace_spacing, offsets, source_depths, receiver_depths,
  start_times, peak_amplitudes, dead_traces, auxiliary_traces, non_finite_traces, problems,
  warnings, assumptions]
