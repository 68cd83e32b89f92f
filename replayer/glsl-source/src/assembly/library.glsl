vec4 power(float base, float exponent) {
    return vec4(exponent == 0.0 ? 1.0 : pow(base, exponent));
}
vec4 light_coefficients(vec4 a) {
    float gloss = power(max(a.y, 0.0), clamp(a.w, -128.0, 128.0)).x;
    return vec4(1.0, max(a.x, 0.0), a.x > 0.0 ? gloss : 0.0, 1.0);
}
vec4 partial_exponential(float a) {
    return vec4(exp2(floor(a)), fract(a), exp2(a), 1.0);
}
vec4 partial_logarithm(float a) {
    float whole = floor(log2(a));
    return vec4(whole, a / exp2(whole), log2(a), 1.0);
}
