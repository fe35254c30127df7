function y = highpass(x, fs, cutoff_hz)
  % First-order high-pass. Samples are in mV.
  if nargin < 3, cutoff_hz = 0.05; end
  gain = 1 / (1 + tan(pi * cutoff_hz / fs));
  y = filter([gain, -gain], [1, 1 - 2 * gain], x);
end
