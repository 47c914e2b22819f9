{{- if .Values.networkPolicy.enabled -}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "creditdist.metadata" (list . "default-deny") | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "creditdist.release" . | nindent 6 }}
  policyTypes: [Ingress, Egress]
  egress:
    {{- with .Values.networkPolicy.dns }}
    {{- toYaml . | nindent 4 }}
    {{- else }}
    # To any address: no selector matches a cache on the node, and its address differs between clusters.
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
    # A policy sees the pod's port, not the service's.
    - to:
        - namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: openshift-dns}}
      ports: [{port: 5353, protocol: UDP}, {port: 5353, protocol: TCP}]
    {{- end }}
{{- /* Each link is (caller, callee, port). A retiring worker waits until another has fetched what it holds. */}}
{{- $links := list (list "flows" "scheduler" 8786) (list "worker" "scheduler" 8786) (list "scheduler" "worker" 8788) (list "flows" "prefect" 4200) (list "prefect" "postgres" .Values.postgres.port) }}
{{- $links = concat $links (list (list "worker" "worker" 8788) (list "test" "scheduler" 8786) (list "test" "prefect" 4200)) }}
{{- range $component := list "flows" "scheduler" "worker" "prefect" "postgres" "test" }}
{{- $ingress := list }}
{{- $egress := list }}
{{- range $links }}
{{- $ports := list (dict "port" (last .) "protocol" "TCP") }}
{{- if eq (first .) $component }}
{{- $callee := include "creditdist.selector" (list $ (index . 1)) | fromYaml }}
{{- $egress = append $egress (dict "to" (list (dict "podSelector" (dict "matchLabels" $callee))) "ports" $ports) }}
{{- end }}
{{- if eq (index . 1) $component }}
{{- $caller := include "creditdist.selector" (list $ (first .)) | fromYaml }}
{{- $others := ternary $.Values.networkPolicy.prefectFrom (list) (and (eq $component "prefect") (eq (first .) "flows")) }}
{{- $ingress = append $ingress (dict "from" (prepend $others (dict "podSelector" (dict "matchLabels" $caller))) "ports" $ports) }}
{{- end }}
{{- end }}
{{- if or (has $component (list "flows" "worker" "test")) (and (eq $component "prefect") $.Values.postgres.host) }}
{{- $egress = concat $egress $.Values.networkPolicy.egress }}
{{- end }}
{{- if has $component (list "flows" "prefect") }}
{{- $egress = concat $egress ($.Values.networkPolicy.alerts | default list) }}
{{- end }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "creditdist.metadata" (list $ $component) | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "creditdist.selector" (list $ $component) | nindent 6 }}
  policyTypes: [Ingress, Egress]
  {{- with $ingress }}
  ingress:
    {{- toYaml . | nindent 4 }}
  {{- end }}
  {{- with $egress }}
  egress:
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
{{- end }}
