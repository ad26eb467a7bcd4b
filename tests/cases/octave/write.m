% Writes this folder's files: octave-cli write.m
% Each value spells its own index: H(2, 3, 4) is 234 - 0.5i * 234.
[a, b, c] = ndgrid(1:2, 1:3, 1:4);
R = 100 * a + 10 * b + c;
H = R - 0.5i * R;
M = H(:, :, 1);
real_matrix = R(:, :, 1);
in_single = single(H);
whole = int32(R);
byte = uint8(7);
flags = real_matrix > 125;
yes = true;
noise = 0.25;
z = 1 - 2i;
span = 1:3;
tenths = 0:0.1:0.3;
down = 5:-2:0;
none = [];
odd = [Inf, -Inf, NaN, NA];
diagonal = 2 * eye(2, 3);
swap = eye(3)(:, [2, 3, 1]);
thin = sparse(M .* [1, 0, 1; 0, 1, 0]);
words = "two\n# name: H\n# type: scalar\n5";
rows_of_text = ['ab'; 'cd'];
no_text = '';
gain = 3;
handle = @(x) gain * x;
pages = {H(:, :, 1), H(:, :, 2), H(:, :, 3), H(:, :, 4)};
table = num2cell(H, 3);
table = cellfun(@(x) x(:).', table, "UniformOutput", false);
mixed = {"label", M};
one = {M};
no_cells = {};
s.inner.M = M;
s.label = "x";
s.noise = 0.25;
links = struct("M", pages);
global shared
shared = 4;
last = 9;
clear a b c
save_header_format_string("# Created by Octave 7.3.0");
save -text text.mat
save -text -zip text.mat.gz
clear in_single  % Octave 7.3 fails to write it as HDF5
save -hdf5 hdf5.h5
system("gzip -9nf hdf5.h5");
clear handle diagonal swap
save -v7 v7.mat
save -binary binary.mat H
save -v4 v4.mat M
save -ascii -double ascii_complex.txt M
csvwrite("csvwrite.csv", M);
dlmwrite("dlmwrite.txt", M, "\t");
